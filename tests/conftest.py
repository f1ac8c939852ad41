import os

# No test may reach IPUMS, and parallel test workers must not oversubscribe the cores.
os.environ.pop("IPUMS_API_KEY", None)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
