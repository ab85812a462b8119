"""How fees enter a trader's plans."""

from cosim.planning.revenue import RevenueTerm
from markets.fees import Fees
from markets.impact import friction_in
from markets.trading import Desk, Outlook


class FeeDesk(Desk):
    """Puts the fees into plans, and bids nothing. A fee on trading is due on what differs from the held position."""

    name = "fees"

    def __init__(self, fees: Fees) -> None:
        self._fees = fees

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        return [
            RevenueTerm(term.account, "energy_mwh", 0.0, 0.0, friction=friction_in(outlook, 0.0, term.price))
            if term.flow == "traded_mwh"
            else term
            for term in self._fees.revenue_terms(self._fees.known(outlook.edges))
        ]
