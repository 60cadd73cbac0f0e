/* Fixes that draw on the table of packages. */
import type { Clues } from '../clues.js'
import { canonicalName } from '../facts.js'
import { findPackage } from '../packages/lookup.js'
import { type KnownPackage, PACKAGES, type TorchBuild } from '../packages/table.js'
import {
  below,
  capitalized,
  isWindowsPath,
  rerunSetup,
  runPip,
  sentences,
  theExtension,
  updateExtension,
} from './advice.js'

const BACKEND_MODULES = ['uvicorn', 'fastapi', 'starlette', 'multipart']
const TOOLCHAIN = 'a C++ compiler and the CUDA toolkit that matches torch'

const topModule = ({ name }: Clues) => name('module')?.split('.')[0]

function torchBuild(clues: Clues): TorchBuild | undefined {
  const [, version, cuda] = /^([\d.]+)\+(cu\d+)$/.exec(clues.installedVersion('torch') ?? '') ?? []
  return version && cuda
    ? { version, cuda, isWindows: isWindowsPath(clues.extension?.folder ?? '') }
    : undefined
}

function installWords(clues: Clues, known: KnownPackage | undefined): string[] | undefined {
  const source = clues.extension?.sourceFolders.get(known?.sourceFolder ?? '')
  if (source) return ['--no-build-isolation', source]
  if (typeof known?.install !== 'function') return known?.install
  const torch = torchBuild(clues)
  return torch && known.install(torch)
}

/** "The venv has numpy 2.1.0.", for those of the distributions that it has. */
export function installedVersions(
  clues: Clues,
  ...distributions: (string | undefined)[]
): string | undefined {
  const found = [...new Set(distributions)].flatMap((name) => {
    const version = name && clues.installedVersion(name)
    return version ? [`${name} ${version}`] : []
  })
  return found.length > 0 ? `The venv has ${found.join(' and ')}.` : undefined
}

export function installModule(clues: Clues): string {
  const module = topModule(clues)
  const setup = `${capitalized(rerunSetup(clues))}.`
  if (!module) return setup
  if ((BACKEND_MODULES.includes(module) || clues.raiser?.kind === 'modly') && !clues.name('extension')) {
    return `Modly's own Python lacks ${module}. Open the app so that it finishes its setup, or in a checkout run \`python -m pip install -r api/requirements.txt\`. If another Python has them, name it after \`modly backend start --python-exe\`.`
  }
  if (clues.extension?.source?.isCopied === false) {
    const isNode = /Cannot find (?:module|package)/.test(clues.line)
    const list = isNode
      ? 'the dependencies in package.json'
      : 'the packages that setup.py installs into its venv'
    return `See that the package that has ${module} is among ${list}, then ${rerunSetup(clues)}.`
  }
  if (/Cannot find (?:module|package)/.test(clues.line)) {
    return `${setup} If ${module} is still missing, the extension's package.json lacks it: tell its author.`
  }
  const { extension } = clues
  const known = findPackage(module)
  // The file keeps the extension's own pin and source, which a bare name would lose.
  const isRequired = extension?.requirements.includes(canonicalName(known?.distribution ?? module))
  const words =
    extension && isRequired ? ['-r', below(extension.folder, 'requirements.txt')] : installWords(clues, known)
  if (extension && !extension.python && !extension.hasSetupScript) {
    return `${capitalized(theExtension(clues))} has no setup.py and no venv, so it can import only what Modly's own Python has. ${capitalized(updateExtension(clues))}, or ask its author for a setup.py that installs what it needs.`
  }
  if (words && (known?.install ?? !known)) {
    return sentences(
      `${capitalized(runPip(clues, 'install', ...words))}.`,
      known?.remedy,
      `If more is missing, ${rerunSetup(clues)}.`,
    )
  }
  if (known) return sentences(setup, known.remedy)
  return `${setup} If ${module} is still missing, ${updateExtension(clues)}. It may be the model's own code, or a git submodule that was not fetched. Do not install it from PyPI by this name, which could be anyone's package.`
}

/** Builds or fetches a compiled module again, for the torch that is there. */
function reinstall(clues: Clues, known: KnownPackage | undefined): string | undefined {
  const words = installWords(clues, known)
  if (!known || !words) return undefined
  const isThere =
    clues.installedVersion(known.distribution) !== undefined || !/No module named/.test(clues.line)
  const again =
    isThere && clues.phase !== 'building' ? ['--force-reinstall', '--no-deps', '--no-cache-dir'] : []
  const pip = runPip(clues, 'install', ...new Set([...again, ...words]))
  return words.includes('--no-build-isolation')
    ? `With ${TOOLCHAIN} installed, ${pip}.`
    : `${capitalized(pip)}.`
}

/** The compiled package behind an error, which may name only a part of it, such as `_C`. */
function compiledPackage(clues: Clues): KnownPackage | undefined {
  return [clues.package, clues.raiser?.known].find((known) => known?.isCompiled)
}

const SYSTEM_LIBRARIES: [RegExp, string][] = [
  [/^libGL\.so/, 'libgl1'],
  [/^libOpenGL\.so/, 'libopengl0'],
  [/^libEGL\.so/, 'libegl1'],
  [/^libg(?:lib|thread)-2/, 'libglib2.0-0'],
]

export function provideCompiledModule(clues: Clues): string {
  const system = SYSTEM_LIBRARIES.find(([pattern]) => pattern.test(clues.name('module') ?? ''))?.[1]
  if (system)
    return `Install the system's library. On Debian or Ubuntu that is \`sudo apt install ${system}\`.`
  const known = compiledPackage(clues)
  const isUnloadable = /DLL|WinError|shared object|not loaded|dlopen/.test(clues.line)
  const setup = `${rerunSetup(clues)}, and read its output: a setup can skip a failed build and still succeed.`
  const comesAsWheel = known ? typeof known.install === 'function' : isUnloadable
  return sentences(
    reinstall(clues, known) ?? (comesAsWheel ? capitalized(setup) : `Install ${TOOLCHAIN}. Then ${setup}`),
    known?.remedy,
    isUnloadable &&
      'A module loads only with the torch and CUDA that it was built for, and on Windows with the Visual C++ Redistributable.',
    known?.alternative,
  )
}

export function mendBuild(clues: Clues): string {
  const known = compiledPackage(clues)
  return sentences(
    reinstall(clues, known) ??
      `${known ? `To build ${known.distribution}, check` : 'Check'} that ${TOOLCHAIN} are installed, then ${rerunSetup(clues)}.`,
    "If it fails again, the compiler's first error says why: pass the whole output to `modly diagnose`.",
    known?.remedy,
    known?.alternative,
  )
}

export function buildWithoutIsolation(clues: Clues): string {
  const words = installWords(clues, clues.package?.isCompiled && clues.package)
  const install = words
    ? runPip(clues, 'install', ...words)
    : "add --no-build-isolation to the pip command that builds the package, in the extension's setup.py"
  return `Have torch, setuptools and wheel installed in the venv first. Then ${install}.`
}

/** The library whose version is at fault, and the change in it where that is a known one. */
export function findMismatch(clues: Clues) {
  const blamed = clues.package
  const candidates = blamed ? [blamed, ...PACKAGES] : PACKAGES
  for (const known of candidates) {
    const change = known.changes?.find(({ shows }) => shows.test(clues.line))
    // Another package's change counts only if the message does not name its own owner.
    if (change && (known === blamed || !clues.named)) return { known, change }
  }
  return { known: blamed, change: undefined }
}

export function alignVersions(clues: Clues): string {
  const { known, change } = findMismatch(clues)
  const update = `${updateExtension(clues)}, which may pin versions that fit`
  if (change?.pin)
    return `${capitalized(runPip(clues, 'install', change.pin))}. If that does not help, ${update}.`
  if (change?.advice) return `${change.advice} Or ${update}.`
  if (known?.isCompiled) {
    const rebuild =
      reinstall(clues, known) ??
      `Install a build of ${known.distribution} for this torch, or ${rerunSetup(clues)}.`
    return sentences(rebuild, known.remedy, known.alternative, `If that does not help, ${update}.`)
  }
  const pinned = `the version of ${known?.distribution ?? 'the library'} that the model's own requirements name`
  return sentences(
    `${capitalized(update)}. Otherwise install ${pinned}. To list the conflicts that pip knows of, ${runPip(clues, 'check')}.`,
    known?.install ? undefined : known?.remedy,
  )
}

const TOO_OLD =
  /or newer|or higher|too old|too low|no longer supports|minimum cuda capability|requires (?:device with capability|\.target)/i
const FIRST_SM_OF_CUDA_128 = 100
const LAST_SM_BEFORE_TURING = 70

export function suitTheCard(clues: Clues): string {
  const sm = Number(/\d+/.exec(clues.name('arch')?.replace(/^gfx.*/, '') ?? '')?.[0])
  const known = compiledPackage(clues)
  const isTooNew = sm >= FIRST_SM_OF_CUDA_128 || /too new/.test(clues.line)
  if (known && !isTooNew && (TOO_OLD.test(clues.line) || known.lowestSm !== undefined)) {
    const other = known.alternative ?? 'Choose an extension that does not use it.'
    return `If the card is too old for ${known.distribution}, no other torch helps. ${other}`
  }
  if (known) {
    const rebuild = reinstall(clues, known) ?? `Build ${known.distribution} on this machine.`
    return sentences(
      `The build of ${known.distribution} lacks this card.`,
      rebuild,
      known.remedy,
      known.alternative,
    )
  }
  if (/bf16|bfloat16/i.test(clues.line))
    return "Choose fp16 in the extension's params: bfloat16 needs an RTX 30 card or newer."
  if (clues.line.includes('LLVM ERROR'))
    return "The card is too old for a Triton kernel, and no other torch helps. For TRELLIS.2, set FLEX_GEMM_ALGO to 'explicit_gemm' in trellis2/modules/sparse/conv/config.py."
  const torchFrom = (cuda: string) =>
    runPip(
      clues,
      'install',
      '--force-reinstall',
      'torch',
      'torchvision',
      '--index-url',
      `https://download.pytorch.org/whl/${cuda}`,
    )
  const update = `${capitalized(updateExtension(clues))}, then ${rerunSetup(clues)}.`
  if (isTooNew) {
    return `This card needs torch and the toolkit for CUDA 12.8 or later. ${update} Otherwise ${torchFrom('cu128')}, and build the compiled modules again.`
  }
  if (sm <= LAST_SM_BEFORE_TURING)
    return `The newest builds of torch leave this card out. For one that has it, ${torchFrom('cu126')}.`
  return `${update} Otherwise install builds of torch and of the compiled modules that support the card: RTX 50 cards need CUDA 12.8 or later, GTX 10 cards 12.6 or earlier, AMD cards ROCm, and Jetson its own. If flash-attn is in use, first try the sdpa or xformers attention backend.`
}
