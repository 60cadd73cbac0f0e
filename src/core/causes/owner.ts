import type { NameLookup } from './names.js'
import { findPackage, type KnownPackage, looksCompiled, packageOfSymbol } from './packages/lookup.js'
import type { Frame } from './traceback.js'

export const OWNERS = ['extension', 'library', 'compiled', 'modly'] as const

/** Whose code something is. */
export interface Owner {
  kind: (typeof OWNERS)[number]
  /** The import name of a library or a compiled module. */
  module?: string | undefined
  known?: KnownPackage | undefined
}

const IN_PACKAGES = /(?:(?:site|dist)-packages|node_modules)[\\/]+(?:[^\\/]+\.egg[\\/]+)?(@?[\w-]+)/
const IN_MODLY = /[\\/]api[\\/](?:services[\\/]|routers[\\/]|(?:runner|main)\.py)/
/** Python's own library, our host of JavaScript processes, and the part of torch that only passes calls and attributes on. */
const GO_BETWEEN =
  /^<|^importlib|js-process\.cjs$|[\\/]lib[\\/](?:python[\d.]+[\\/])?(?!.*(?:site|dist)-packages)(?:importlib|concurrent|asyncio|json|ctypes|\w+\.py$)|torch[\\/](?:nn[\\/]modules[\\/]module|utils[\\/]_contextlib)\.py/i

function ownerOfLibrary(module: string): Owner {
  const known = findPackage(module)
  const isCompiled = known ? known.isCompiled : looksCompiled(module)
  return { kind: isCompiled ? 'compiled' : 'library', module: module.split('.')[0], known }
}

function ownerOfFile(file: string): Owner {
  const module = IN_PACKAGES.exec(file)?.[1]
  if (module) return ownerOfLibrary(module)
  return { kind: IN_MODLY.test(file) && !/extensions[\\/]/.test(file) ? 'modly' : 'extension' }
}

/** Who raised an error, given its traceback from the deepest frame up. */
export function ownerOfFrames(frames: readonly Frame[]): Owner | undefined {
  const frame = frames.find(({ file }) => !GO_BETWEEN.test(file))
  return frame && ownerOfFile(frame.file)
}

/** The last line of an extension's own code that ran, even if the error then came from a library. */
export function deepestOwnFrame(frames: readonly Frame[]): Frame | undefined {
  return frames.find(({ file }) => !GO_BETWEEN.test(file) && ownerOfFile(file).kind === 'extension')
}

/** Modly calls relative_to() on whatever generate() returns. This gives the type of a result that has none. */
export function wronglyReturnedType(line: string): string | undefined {
  return /'(\w{1,100})' object has no attribute \\?'relative_to/.exec(line)?.[1]
}

/** Who owns the module, class or function that an error's message names, where that can be told. */
export function ownerOfNamed(line: string, name: NameLookup): Owner | undefined {
  if (wronglyReturnedType(line)) return { kind: 'extension' }
  const module = name('module')
  if (module) {
    const file = /' \(([^()]{1,500}\.(?:py|so|pyd))\)/.exec(line)?.[1]
    // A model may build a compiled package inside its own.
    const inner = module.split('.').findLast((part) => findPackage(part)?.isCompiled)
    if (inner && !findPackage(module)) return ownerOfLibrary(inner)
    if (findPackage(module) ?? looksCompiled(module)) return ownerOfLibrary(module)
    return file === undefined ? undefined : ownerOfFile(file)
  }
  const known = packageOfSymbol(name('symbol') ?? '')
  return known && ownerOfLibrary(known.modules[0] ?? '')
}
