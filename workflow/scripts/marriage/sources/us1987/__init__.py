"""The paper's market, from the CPS, the census and NCHS's marriage files."""
