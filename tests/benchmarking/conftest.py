import sys

from runner import ROOT

# The benchmarks are run from the checkout, and are not installed.
sys.path.append(str(ROOT))
