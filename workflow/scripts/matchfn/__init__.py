from matchfn.bargaining import ETU, ITU, NTU, Harmonic
from matchfn.cobb_douglas import CSW, TU, CobbDouglas, Dagsvik
from matchfn.dynamic import Dynamic
from matchfn.equilibrium import solve
from matchfn.matching import Matching
