import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { InputError, type Place } from '../../support/errors.js';
import { quote } from '../../support/text.js';
import { parseNumber } from '../table.js';

/** Squares and products of larger numbers overflow in the solver. */
const LARGEST = 1e30;

/** The fields of one line of an `.fg` file, consumed from left to right. Every refusal names the line. */
export class GraphRecord {
  readonly place: Place;
  /** What the line should look like, quoted in refusals once the kind of record is known. */
  form = '';
  readonly #fields: readonly string[];
  #next = 0;

  constructor(fields: readonly string[], place: Place) {
    this.#fields = fields;
    this.place = place;
  }

  fail(problem: string): never {
    throw new InputError(this.form ? `${problem}. The form is: ${this.form}` : problem, this.place);
  }

  word(what: string): string {
    if (this.#next >= this.#fields.length) this.fail(`the line ends where ${what} should be`);
    return this.#fields[this.#next++];
  }

  keyword(...choices: string[]): string {
    const wanted = choices.map(quote).join(' or ');
    const word = this.word(wanted);
    if (!choices.includes(word)) this.fail(`found ${quote(word)} where ${wanted} should be`);
    return word;
  }

  number(what: string): number {
    const word = this.word(what);
    const value = parseNumber(word) ?? this.fail(`${what} must be a number such as -1.5e3, but is ${quote(word)}`);
    if (Math.abs(value) > LARGEST) this.fail(`${what} is too large: ${quote(word)}`);
    return value;
  }

  numbers(count: number, what: string): number[] {
    return Array.from({ length: count }, (_, index) => this.number(`number ${index + 1} of ${count} of ${what}`));
  }

  positive(what: string): number {
    const value = this.number(what);
    if (!(value >= 1 / LARGEST)) this.fail(`${what} must be above 0, but is ${value}`);
    return value;
  }

  nonNegative(what: string): number {
    const value = this.number(what);
    if (value < 0) this.fail(`${what} cannot be negative, but is ${value}`);
    return value;
  }

  /** The optional least and greatest distance that end a line. */
  bounds(leastName: string, mostName: string): [number?, number?] {
    if (this.#next === this.#fields.length) return [];
    const least = this.nonNegative(leastName);
    if (this.#next === this.#fields.length) return [least];
    const most = this.number(mostName);
    if (most <= least) this.fail(`${mostName} (${most}) must be above ${leastName} (${least})`);
    return [least, most];
  }

  /** `covariance` and its entries, or `inverseKeyword` and those of the inverse. Gives the covariance, row-major. */
  covariance(size: number, inverseKeyword?: string): number[] {
    const keyword = inverseKeyword ? this.keyword('covariance', inverseKeyword) : this.keyword('covariance');
    const given = Matrix.from1DArray(size, size, this.numbers(size * size, `the ${keyword} matrix`));
    for (let row = 0; row < size; row++) {
      for (let column = 0; column < row; column++) {
        const tolerance = 1e-4 * Math.sqrt(Math.abs(given.get(row, row) * given.get(column, column)));
        if (Math.abs(given.get(row, column) - given.get(column, row)) > tolerance) {
          this.fail(
            `the ${keyword} matrix is not symmetric: row ${row + 1}, column ${column + 1} differs from its mirror`,
          );
        }
      }
    }
    const matrix = symmetrized(given);
    const cholesky = new CholeskyDecomposition(matrix);
    if (!cholesky.isPositiveDefinite() || matrix.diag().some((entry) => entry < 1 / LARGEST)) {
      this.fail(`the ${keyword} matrix is not positive definite; give every axis a variance above 0`);
    }
    return (keyword === 'covariance' ? matrix : symmetrized(cholesky.solve(Matrix.eye(size)))).to1DArray();
  }

  end(): void {
    if (this.#next < this.#fields.length) this.fail(`unexpected ${quote(this.#fields[this.#next])} after the record`);
  }
}

const symmetrized = (matrix: Matrix): Matrix => Matrix.add(matrix, matrix.transpose()).div(2);
