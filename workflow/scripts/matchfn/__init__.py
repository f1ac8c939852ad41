from matchfn.bargaining import ETU, ITU, NTU, Harmonic
from matchfn.cobb_douglas import CSW, TU, CobbDouglas, Dagsvik
from matchfn.diagnostics import check_assumption, distance_function, homogeneity
from matchfn.dynamic import Dynamic
from matchfn.equilibrium import solve
from matchfn.matching import Matching
from matchfn.parameter_free import parameter_free
