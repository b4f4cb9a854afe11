// Checks the import rules of docs/internals/architecture.md. Imports of types count like any other.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';

/** A folder may import only from the folders before it. */
const LAYERS = [
  'base',
  'core/timing',
  'core/events',
  'core/frames',
  'core/policy',
  'core/scheduler',
  'protocol',
  'os',
  'client',
  'traces',
  'display',
  'config',
  'realtime',
  'web',
  'analysis',
  'daemon',
  'cli',
];
const CLIENT_MAY_IMPORT = ['base', 'protocol', 'os', 'client'];
const IMPORT = /(?:\bfrom |\bimport ?\(?)'([^']+)'/g;

const layerOf = (file) => LAYERS.find((layer) => file.startsWith(`${layer}/`) || file === `${layer}.ts`);

function readImports(root) {
  return readdirSync(root, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) =>
      [...readFileSync(join(root, file), 'utf8').matchAll(IMPORT)].map(([, name]) => {
        const local = name.startsWith('.');
        return {
          file,
          local,
          target: local ? normalize(join(dirname(file), name)).replace(/js$/, 'ts') : name,
        };
      }),
    );
}

function ruleBroken({ file, local, target }) {
  const [from, to] = [layerOf(file), layerOf(target)];
  if (from === undefined) return 'its folder is not in the layout';
  if (!local) return from.startsWith('core/') ? 'the core imports no package and does no I/O' : undefined;
  if (LAYERS.indexOf(to) > LAYERS.indexOf(from)) return `${from} comes before ${to} in the layout`;
  if (from === 'client' && !CLIENT_MAY_IMPORT.includes(to))
    return 'the client imports only base, protocol and os';
  return undefined;
}

function findCircles(edges) {
  const circles = [];
  const done = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) return void circles.push([...path.slice(path.indexOf(node)), node].join(' -> '));
    if (done.has(node)) return;
    done.add(node);
    const targets = new Set(edges.filter(([from, to]) => from === node && to !== node).map(([, to]) => to));
    for (const target of targets) visit(target, [...path, node]);
  };
  for (const [from] of edges) visit(from, []);
  return circles;
}

const imports = readImports(process.argv[2] ?? 'src');
const edges = imports.filter(({ local }) => local).map(({ file, target }) => [file, target]);
const problems = [
  ...imports.filter(ruleBroken).map((each) => `${each.file} imports ${each.target}: ${ruleBroken(each)}`),
  ...findCircles(edges).map((circle) => `files in a circle: ${circle}`),
  ...findCircles(edges.map((edge) => edge.map(dirname))).map((circle) => `folders in a circle: ${circle}`),
];
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
