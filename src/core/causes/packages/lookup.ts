import { canonicalName } from '../facts.js'
import { type KnownPackage, PACKAGES } from './table.js'

export type { KnownPackage }

/** How compiled modules are commonly named, for those that the table lacks. */
const COMPILED_NAME =
  /rasteri[sz](?:er|ation)|(?:^|[._])(?:_?c|cuda|cpp|cython|ext|kernels?|native|plugin|pybind\w*)$|^(?:cuda|fused)_|^cu[a-z]+_|^(?:chamfer|pointnet2|pointops|emd)/i

const BY_NAME = new Map(
  PACKAGES.flatMap((known) =>
    [known.distribution, ...known.modules].map((name) => [canonicalName(name), known]),
  ),
)

/** The package with this distribution name, or that a module of this import name belongs to. */
export function findPackage(name: string): KnownPackage | undefined {
  return BY_NAME.get(canonicalName(name.split('.')[0] ?? '').replace(/-cu\d+$/, ''))
}

export function looksCompiled(module: string): boolean {
  return COMPILED_NAME.test(module)
}

/** The package that a class or function of this name belongs to. */
export function packageOfSymbol(symbol: string): KnownPackage | undefined {
  return PACKAGES.find(({ symbols }) => symbols?.test(symbol))
}

/** The package that a message speaks of. Most messages mention torch in passing, so any other comes first. */
export function packageMentionedIn(line: string): KnownPackage | undefined {
  const mentioned = (line.match(/[A-Za-z][\w-]{2,40}/g) ?? []).flatMap((word) => findPackage(word) ?? [])
  return mentioned.find(({ distribution }) => distribution !== 'torch') ?? mentioned[0]
}
