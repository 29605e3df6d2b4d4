import type { FactorGraph, GraphFactor, GraphVariable, VariableKind } from '../../gapslam/graph.js';
import * as so3 from '../../geometry/so3.js';
import { InputError } from '../../support/errors.js';
import { closest } from '../../support/suggest.js';
import { quote, readText } from '../../support/text.js';
import { GraphRecord } from './record.js';

export { formatGraph } from './writer.js';

/** Takes the next field as the name of a declared variable of this kind. */
type NextVariable = (kind: VariableKind) => string;

interface FactorSyntax {
  readonly form: string;
  read(record: GraphRecord, variable: NextVariable): GraphFactor;
}

const FACTORS: Readonly<Record<string, FactorSyntax>> = {
  UnarySE2ApproximateGaussianPriorFactor: {
    form: 'X x y θ covariance|information <9 numbers>',
    read: (record, variable) => ({
      type: 'posePrior',
      pose: variable('SE2'),
      ...planarGaussian(record, 'information'),
    }),
  },
  SE2RelativeGaussianLikelihoodFactor: {
    form: 'Xi Xj dx dy dθ covariance <9 numbers>',
    read: (record, variable) => ({
      type: 'odometry',
      from: variable('SE2'),
      to: variable('SE2'),
      ...planarGaussian(record),
    }),
  },
  SE2R2RangeGaussianLikelihoodFactor: {
    form: 'X L range σ',
    read: (record, variable) => ({
      type: 'range',
      pose: variable('SE2'),
      landmark: variable('R2'),
      range: record.nonNegative('the range'),
      sigma: record.positive('σ'),
    }),
  },
  SE2R2BearingLikelihoodFactor: {
    form: 'X L bearing σ [minRange [maxRange]]',
    read(record, variable) {
      const [pose, landmark] = [variable('SE2'), variable('R2')];
      const [bearing, sigma] = [record.number('the bearing'), record.positive('σ')];
      const [minRange, maxRange] = record.bounds('minRange', 'maxRange');
      return { type: 'bearing', pose, landmark, bearing, sigma, minRange, maxRange };
    },
  },
  UnaryR2GaussianPriorFactor: {
    form: 'L x y covariance|precision <4 numbers>',
    read: (record, variable) => ({
      type: 'landmarkPrior',
      landmark: variable('R2'),
      mean: record.numbers(2, 'the position'),
      covariance: record.covariance(2, 'precision'),
    }),
  },
  UnarySE3Factor: {
    form: 'X x y z qw qx qy qz covariance|information <36 numbers>',
    read: (record, variable) => ({ type: 'posePrior', pose: variable('SE3'), ...spatialGaussian(record) }),
  },
  SE3RelativeGaussianLikelihoodFactor: {
    form: 'Xi Xj x y z qw qx qy qz covariance|information <36 numbers>',
    read: (record, variable) => ({
      type: 'odometry',
      from: variable('SE3'),
      to: variable('SE3'),
      ...spatialGaussian(record),
    }),
  },
  CameraProjectionFactor: {
    form: 'X L u v covariance <4 numbers> camparams fx fy cx cy [minDepth [maxDepth]]',
    read(record, variable) {
      const [pose, landmark] = [variable('SE3'), variable('R3')];
      const pixel = [record.number('u'), record.number('v')] as const;
      const covariance = record.covariance(2);
      record.keyword('camparams');
      const [fx, fy] = [record.positive('fx'), record.positive('fy')];
      const intrinsics = { fx, fy, cx: record.number('cx'), cy: record.number('cy') };
      const [minDepth, maxDepth] = record.bounds('minDepth', 'maxDepth');
      return { type: 'projection', pose, landmark, pixel, covariance, intrinsics, minDepth, maxDepth };
    },
  },
};

const VALUE_NAMES: Readonly<Record<VariableKind, string>> = {
  SE2: 'x y θ',
  SE3: 'x y z rx ry rz',
  R2: 'x y',
  R3: 'x y z',
};

/** Reads an `.fg` file. Blank lines and `#` comments are skipped; variables may be declared after their factors. */
export async function readGraph(path: string): Promise<FactorGraph> {
  return parseGraph(await readText(path), path);
}

export function parseGraph(text: string, file: string): FactorGraph {
  const variables = new Map<string, GraphVariable>();
  const factorRecords: GraphRecord[] = [];
  text.split('\n').forEach((line, index) => {
    const content = line.replace(/(^|\s)#.*/s, '').trim();
    if (content === '') return;
    const record = new GraphRecord(content.split(/\s+/), { file, line: index + 1 });
    if (record.keyword('Variable', 'Factor') === 'Factor') factorRecords.push(record);
    else declareVariable(record, variables);
  });
  const factors = factorRecords.map((record) => readFactor(record, variables));
  if (![...variables.values()].some(({ kind }) => kind === 'SE2' || kind === 'SE3')) {
    throw new InputError('the graph has no pose. Declare one with a line such as "Variable Pose SE2 X0 0 0 0"', {
      file,
    });
  }
  return { variables: [...variables.values()], factors };
}

function declareVariable(record: GraphRecord, variables: Map<string, GraphVariable>): void {
  const role = record.keyword('Pose', 'Landmark');
  const kind = (role === 'Pose' ? record.keyword('SE2', 'SE3') : record.keyword('R2', 'R3')) as VariableKind;
  record.form = `Variable ${role} ${kind} NAME ${VALUE_NAMES[kind]}`;
  const name = record.word('the name');
  const values = VALUE_NAMES[kind].split(' ').map((what) => record.number(what));
  record.end();
  record.form = '';
  if (variables.has(name)) record.fail(`${quote(name)} is declared twice. Remove or rename one of the two`);
  const [first] = variables.values();
  if (first && first.kind.at(-1) !== kind.at(-1)) {
    record.fail(`${quote(name)} is ${kind} but ${quote(first.name)} is ${first.kind}. A graph is all planar or all 3D`);
  }
  if (kind === 'SE3') values.splice(3, 3, ...so3.exp([values[3], values[4], values[5]]));
  variables.set(name, { name, kind, values });
}

function readFactor(record: GraphRecord, variables: ReadonlyMap<string, GraphVariable>): GraphFactor {
  const type = record.word("the factor's type");
  if (!Object.hasOwn(FACTORS, type)) {
    const known = Object.keys(FACTORS);
    const guess = closest(type, known);
    const cure = guess ? `Did you mean ${guess}?` : `The known factors are ${known.join(', ')}`;
    record.fail(`unknown factor ${JSON.stringify(type.slice(0, 100))}. ${cure}`);
  }
  record.form = `Factor ${type} ${FACTORS[type].form}`;
  const factor = FACTORS[type].read(record, (kind) => {
    const name = record.word(`the name of an ${kind} variable`);
    const variable = variables.get(name) ?? record.fail(`no Variable line declares ${quote(name)}`);
    if (variable.kind !== kind) record.fail(`${quote(name)} is ${variable.kind} where ${kind} is needed`);
    return name;
  });
  record.end();
  if (factor.type === 'odometry' && factor.from === factor.to) record.fail(`${quote(factor.to)} is joined to itself`);
  return factor;
}

function planarGaussian(record: GraphRecord, inverseKeyword?: string): { mean: number[]; covariance: number[] } {
  return { mean: record.numbers(3, 'the pose'), covariance: record.covariance(3, inverseKeyword) };
}

function spatialGaussian(record: GraphRecord): { mean: number[]; covariance: number[] } {
  const [x, y, z, qw, qx, qy, qz] = record.numbers(7, 'the pose');
  const length = Math.hypot(qx, qy, qz, qw);
  if (Math.abs(length - 1) > 0.02) record.fail(`the quaternion has length ${length.toPrecision(3)}, not 1`);
  // One that is already of unit length keeps its digits, so that writing a graph back changes nothing.
  const rotation = Math.abs(length - 1) < 1e-12 ? [qx, qy, qz, qw] : so3.normalize([qx, qy, qz, qw]);
  return { mean: [x, y, z, ...rotation], covariance: record.covariance(6, 'information') };
}
