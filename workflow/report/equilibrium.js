// The parameter-free equilibrium, as matchfn.parameter_free finds it under CSW(0, elasticity).
//
// A cell's marriages are the observed ones times a multiplier for each spouse's type. That
// multiplier is the growth of the type's singles, to the power of its sex's elasticity. The
// unknowns are the multipliers' logs, men first, and they minimise a convex function whose
// gradient is each type's singles and spouses less its people.

const TOLERANCE = 1e-11; // as a share of each type's people
const MOST_ROUNDS = 200;
const ROUNDS_BEFORE_NEWTON = 15;
// At an elasticity of 0 or 1 a type can run out of people. This far inside, its marriages give way.
const INSIDE = 1e-3;

/**
 * `market` has `couples`, with a row for each type of man, and the `singles` of each type.
 * `factors` multiply each type's people. The result has the new `couples`, whether they have
 * `converged`, and the `elasticity` at which they were found.
 */
function equilibrium(market, factors, elasticity) {
  const system = new Margins(market, factors, elasticity);
  const atEnd = elasticity === 0 || elasticity === 1;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    // Clearing each sex in turn is safe, but slow if nearly all marry. Newton's method is not.
    if (round >= ROUNDS_BEFORE_NEWTON) system.newtonStep();
    system.clearEachSex();
    if (system.isCleared()) return { couples: system.couples(), converged: true, elasticity };
    if (atEnd) return equilibrium(market, factors, Math.abs(elasticity - INSIDE));
  }
  return { couples: null, converged: false, elasticity };
}

class Margins {
  constructor({ couples, singles }, factors, elasticity) {
    this.observed = couples;
    this.singles = singles;
    this.men = couples.length;
    this.powers = singles.map((_, i) => (i < this.men ? elasticity : 1 - elasticity));
    const married = this.overPartners(singles.map(() => 1));
    this.people = singles.map((single, i) => factors[i] * (single + married[i]));
    this.logs = this.people.map((people) => (people > 0 ? 0 : -Infinity));
  }

  /** For each type, its observed marriages with each partner times that partner's value. */
  overPartners(values) {
    const sums = new Float64Array(values.length);
    const men = this.men;
    for (let x = 0; x < men; x++) {
      const row = this.observed[x];
      const his = values[x];
      let sum = 0;
      for (let y = 0; y < row.length; y++) {
        sum += row[y] * values[men + y];
        sums[men + y] += row[y] * his;
      }
      sums[x] = sum;
    }
    return sums;
  }

  couples() {
    const multipliers = this.logs.map(Math.exp);
    return this.observed.map((row, x) =>
      row.map((count, y) => count * multipliers[x] * multipliers[this.men + y]),
    );
  }

  /** Each type's `married` and `single`, and by how many they exceed its people. */
  count(logs) {
    const multipliers = logs.map(Math.exp);
    const married = this.overPartners(multipliers).map((sum, i) => sum * multipliers[i]);
    const single = married.map((spouses, i) =>
      this.powers[i] > 0
        ? this.singles[i] * Math.exp(logs[i] / this.powers[i])
        : Math.max(this.people[i] - spouses, 0),
    );
    const excess = married.map((spouses, i) => spouses + single[i] - this.people[i]);
    return { multipliers, married, single, excess };
  }

  isCleared() {
    const { excess } = this.count(this.logs);
    return excess.every((gap, i) => Math.abs(gap) <= TOLERANCE * this.people[i]);
  }

  clearEachSex() {
    for (const [first, end] of [[0, this.men], [this.men, this.logs.length]]) {
      const offers = this.overPartners(this.logs.map(Math.exp));
      for (let i = first; i < end; i++) {
        if (this.people[i] > 0 && this.powers[i] > 0) {
          const power = this.powers[i];
          this.logs[i] = power * logGrowth(this.singles[i], offers[i], power, this.people[i]);
        }
      }
    }
  }

  newtonStep() {
    const { multipliers, married, single, excess } = this.count(this.logs);
    const diagonal = married.map((spouses, i) => spouses + single[i] / this.powers[i] || 1);
    const hessianTimes = (vector) =>
      this.overPartners(vector.map((value, i) => value * multipliers[i])).map(
        (sum, i) => sum * multipliers[i] + diagonal[i] * vector[i],
      );
    const step = conjugateGradients(hessianTimes, diagonal, excess);
    // Halved until it does not run far past the minimum along its line.
    const slope = dot(excess, step);
    for (let length = 1; length > 1e-12; length /= 2) {
      const logs = this.logs.map((value, i) => value - length * step[i]);
      if (dot(this.count(logs).excess, step) >= -0.1 * slope) {
        this.logs = logs;
        return;
      }
    }
  }
}

/** Solves singles·exp(z) + offers·exp(power·z) = people, by Newton's method from above. */
function logGrowth(singles, offers, power, people) {
  let z = Math.min(Math.log(people / singles), Math.log(people / offers) / power);
  for (let iteration = 0; iteration < 100; iteration++) {
    const single = singles * Math.exp(z);
    const married = offers * Math.exp(power * z);
    const excess = single + married - people;
    if (excess <= 1e-15 * people) break;
    z -= excess / (single + power * married);
  }
  return z;
}

/** Solves matrixTimes(x) = target, for a positive definite matrix with this diagonal. */
function conjugateGradients(matrixTimes, diagonal, target) {
  const plus = (vector, scale, other) => vector.map((value, i) => value + scale * other[i]);
  const scaled = (vector) => vector.map((value, i) => value / diagonal[i]);
  let solution = target.map(() => 0);
  let residual = target;
  let direction = scaled(residual);
  let size = dot(residual, direction);
  const enough = 1e-8 * size;
  for (let iteration = 0; iteration < target.length && size > enough; iteration++) {
    const image = matrixTimes(direction);
    const length = size / dot(direction, image);
    solution = plus(solution, length, direction);
    residual = plus(residual, -length, image);
    const before = size;
    size = dot(residual, scaled(residual));
    direction = plus(scaled(residual), size / before, direction);
  }
  return solution;
}

function dot(first, second) {
  return first.reduce((sum, value, i) => sum + value * second[i], 0);
}
