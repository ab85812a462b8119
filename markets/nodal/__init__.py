"""Markets whose prices come from clearing a whole power system (Gu, McCalley, Ni and Bo 2013)."""
