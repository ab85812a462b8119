"""The day-ahead market of a price taker: the auction, and how a trader bids in it."""
