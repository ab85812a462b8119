from cosim.external.host import main

if __name__ == "__main__":
    raise SystemExit(main())
