import mosaik_api_v3

from cosim.for_mosaik import Simulator

if __name__ == "__main__":
    about = "Run plants of caes-cosim as a mosaik simulator."
    raise SystemExit(mosaik_api_v3.start_simulation(Simulator(), about, configure_logging=False))
