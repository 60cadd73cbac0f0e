import type { Warning } from '../../base/context.js'
import { listFolder } from '../../base/system/files.js'
import {
  type Manifest,
  type ManifestProblem,
  type ManifestReading,
  readExtensionManifest,
  textOf,
} from '../manifest.js'
import { type SetupContract, setupContractOf } from '../setup/contract.js'
import { findEscapingLink } from './contents.js'

const PYTHON_FILES = ['pyproject.toml', 'setup.py', 'requirements.txt']
// prettier-ignore
const LOCKFILES = ['package-lock.json', 'npm-shrinkwrap.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock', 'bun.lockb', 'poetry.lock', 'uv.lock', 'pdm.lock', 'Pipfile.lock']
const DEPENDENCY_FILES = ['package.json', ...PYTHON_FILES, ...LOCKFILES]
const BUILD_FILE = /^(tsconfig(\..+)?\.json|(vite|webpack|rollup|esbuild|tsup|rspack)\.config\.[cm]?[jt]s)$/
const MANIFEST_CHECKS = [
  'manifest.present',
  'manifest.readable',
  'manifest.id',
  'manifest.nodes',
  'manifest.entry',
]

export interface Check {
  id: string
  status: 'pass' | 'warn' | 'fail'
  detail?: string
}

export interface StageDiagnostics {
  phase: 'fetch' | 'inspect'
  code: ManifestProblem['code'] | 'FETCH_FAILED' | 'FETCH_TOOL_UNAVAILABLE'
  detail: string
}

export interface Inspection {
  status: 'prepared' | 'failed'
  manifestSummary: {
    present: boolean
    readable: boolean
    id: string | null
    name: string | null
    version: string | null
    extensionType: 'node' | 'python' | 'hybrid' | 'unknown'
  }
  checks: Check[]
  warnings: (Warning & { detail: string[] })[]
  nextManualActions: { id: string; message: string }[]
  diagnostics: StageDiagnostics | null
  setupContract: SetupContract | null
}

/** A folder as it was inspected. */
export interface Stage {
  path: string
  /** The names at its top. */
  files: string[]
  inspection: Inspection
  /** Only a prepared stage has one. */
  manifest: Manifest | undefined
  isPlainUtf8: boolean
}

function summarize({ raw, problems }: ManifestReading, files: string[]): Inspection['manifestSummary'] {
  const isNode = files.includes('package.json')
  const isPython = PYTHON_FILES.some((name) => files.includes(name))
  return {
    present: problems[0]?.check !== 'manifest.present',
    readable: raw !== undefined,
    id: textOf(raw?.id),
    name: textOf(raw?.name),
    version: textOf(raw?.version),
    extensionType: isNode ? (isPython ? 'hybrid' : 'node') : isPython ? 'python' : 'unknown',
  }
}

function manifestChecks({ raw }: ManifestReading, problems: ManifestProblem[]): Check[] {
  return MANIFEST_CHECKS.map((id) => {
    const problem = problems.find(({ check }) => check === id)
    if (problem) return { id, status: 'fail', detail: problem.detail }
    const isPassed = raw !== undefined || (id === 'manifest.present' && problems[0]?.check !== id)
    return isPassed
      ? { id, status: 'pass' }
      : { id, status: 'fail', detail: 'The manifest could not be read.' }
  })
}

function manualWork(files: string[]): Pick<Inspection, 'checks' | 'warnings' | 'nextManualActions'> {
  const kinds = [
    {
      check: 'dependency.markers',
      found: DEPENDENCY_FILES.filter((name) => files.includes(name)),
      code: 'MANUAL_DEPENDENCIES_REQUIRED',
      message: 'The extension has dependencies, and only its setup step installs any.',
      action: {
        id: 'install-deps',
        message: 'Let `modly ext apply` run the setup step. Install by hand what that leaves out.',
      },
    },
    {
      check: 'build.markers',
      found: files.filter((name) => BUILD_FILE.test(name)),
      code: 'MANUAL_BUILD_REQUIRED',
      message: 'The extension has a build configuration, and only a TypeScript entry is compiled for you.',
      action: { id: 'run-build', message: "Run the extension's build if its README asks for one." },
    },
  ]
  const needed = kinds.filter(({ found }) => found.length > 0)
  return {
    checks: kinds.map(({ check: id, found }) =>
      found.length > 0 ? { id, status: 'warn', detail: found.join(', ') } : { id, status: 'pass' },
    ),
    warnings: needed.map(({ code, message, found }) => ({ code, message, detail: found })),
    nextManualActions: needed.map(({ action }) => action),
  }
}

async function linkProblems(path: string): Promise<ManifestProblem[]> {
  const link = await findEscapingLink(path)
  const detail = `${link ?? ''} is a link that does not stay inside the extension's folder.`
  return link ? [{ check: 'manifest.entry', code: 'MANIFEST_INVALID', detail }] : []
}

/**
 * Looks at a folder as Modly's installer would. It runs none of its code and writes nothing.
 * After a setup, pass `checksLinks: false`: the environments that it makes link to a Python elsewhere.
 */
export async function inspectStage(path: string, { checksLinks = true } = {}): Promise<Stage> {
  const reading = await readExtensionManifest(path)
  const problems = reading.problems.length > 0 || !checksLinks ? reading.problems : await linkProblems(path)
  const [first] = problems
  const files = await listFolder(path)
  const manifestSummary = summarize(reading, files)
  const { extensionType } = manifestSummary
  const { checks, ...advice } = manualWork(files)
  return {
    path,
    files,
    manifest: first ? undefined : reading.manifest,
    isPlainUtf8: !reading.foreignEncoding,
    inspection: {
      status: first ? 'failed' : 'prepared',
      manifestSummary,
      checks: [
        ...manifestChecks(reading, problems),
        {
          id: 'extension.type',
          status: extensionType === 'unknown' ? 'warn' : 'pass',
          detail: extensionType,
        },
        ...checks,
      ],
      ...advice,
      diagnostics: first ? { phase: 'inspect', code: first.code, detail: first.detail } : null,
      setupContract: setupContractOf(reading.manifest, files),
    },
  }
}

/** The inspection of a stage that never arrived. */
export function unfetchedInspection(diagnostics: StageDiagnostics): Inspection {
  const installGit = { id: 'install-git', message: 'Install git and put it on PATH.' }
  return {
    status: 'failed',
    manifestSummary: {
      present: false,
      readable: false,
      id: null,
      name: null,
      version: null,
      extensionType: 'unknown',
    },
    checks: [],
    warnings: [],
    nextManualActions: diagnostics.code === 'FETCH_TOOL_UNAVAILABLE' ? [installGit] : [],
    diagnostics,
    setupContract: null,
  }
}
