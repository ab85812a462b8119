"""The intraday markets of a price taker: quarter-hour auctions, and continuous trading at an index."""
