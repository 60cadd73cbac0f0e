import { isObject } from '../../base/text/json.js'
import type { Extension } from '../extension.js'
import { type Finding, found, lineAt, shown } from '../findings.js'

export const ARM64_RISKS = ['low', 'elevated', 'unknown'] as const
export const DEPENDENCY_LISTS = ['requirements.txt', 'constraints.txt', 'pyproject.toml']

const CUDA_PACKAGES = [
  'bitsandbytes',
  'cumesh',
  'cumm-cu\\d+',
  'cupy(-cuda\\w+)?',
  'diff[-_]gaussian[-_]rasterization',
  'diso',
  'flash[-_]attn',
  'gsplat',
  'kaolin',
  'nunchaku',
  'nvdiffrast',
  'nvidia-[a-z-]{1,30}-cu\\d+',
  'onnxruntime[-_]gpu',
  'pycuda',
  'spconv(-cu\\d+)?',
  'tensorrt',
  'tiny-?cuda-?nn',
  'triton',
  'xformers',
]
const CUDA_ONLY = new RegExp(
  `\\b(${CUDA_PACKAGES.join('|')})\\b|download\\.pytorch\\.org/whl/(nightly/)?cu\\d*|\\+cu\\d{2,3}\\b`,
  'gi',
)
const X86_BINARY = /(win_amd64|x86_64|x86_64-linux-gnu)\.(whl|pyd|so)\b/
const MOST_NAMES = 6

function dependencyTexts({ texts, setupSources }: Extension): [file: string, text: string][] {
  return [
    ...[...texts]
      .filter(([file]) => DEPENDENCY_LISTS.includes(file))
      .map(([file, text]): [string, string] => [file, text.replace(/(^|[ \t])#.*/gm, '')]),
    ...[...setupSources].map(([file, { text }]): [string, string] => [file, text]),
  ]
}

function* checkDependencies(file: string, text: string): Iterable<Finding> {
  const cuda = [...text.matchAll(CUDA_ONLY)]
  if (cuda[0]) {
    const names = new Set(cuda.map((match) => match[1]?.toLowerCase() ?? 'PyTorch for CUDA'))
    const place = { file, line: lineAt(text, cuda[0].index) }
    yield found('arm64-cuda-only', place, { file, names: [...names].slice(0, MOST_NAMES).join(', ') })
  }
  const binary = X86_BINARY.exec(text)
  if (binary) {
    const upToIt = text.slice(Math.max(0, binary.index - 200), binary.index + binary[0].length)
    const name = upToIt.split(/[\s"'/\\]/).at(-1) ?? ''
    yield found('arm64-x86-binary', { file, line: lineAt(text, binary.index) }, { name })
  }
}

export function* checkArm64(extension: Extension): Iterable<Finding> {
  for (const [file, text] of dependencyTexts(extension)) yield* checkDependencies(file, text)

  const { names, manifest } = extension
  const shipped = names.find((name) => X86_BINARY.test(name))
  if (shipped && !names.some((name) => name.includes('aarch64')))
    yield found('arm64-x86-binary', { file: shipped }, { name: shipped })

  const risk = isObject(manifest.metadata) ? manifest.metadata.linux_arm64_risk : undefined
  if (risk === 'elevated' || risk === 'high')
    yield found('arm64-declared', ['metadata', 'linux_arm64_risk'], { risk: shown(risk) })
}

/** A setup step can install anything, so without evidence its risk is unknown rather than low. */
export function rateArm64Risk(
  { manifest, names }: Extension,
  findings: Finding[],
): (typeof ARM64_RISKS)[number] {
  if (findings.some(({ rule }) => rule.startsWith('arm64-'))) return 'elevated'
  return manifest.setup || names.includes('setup.py') ? 'unknown' : 'low'
}
