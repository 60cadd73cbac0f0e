import { linesAround } from './log-lines.js'

export const PHASES = ['installing', 'building', 'loading', 'generating'] as const
export type Phase = (typeof PHASES)[number]

const REACH = 150
const BUILD_SUMMARY_REACH = 12

const BUILDING =
  /pip-build-env|pyproject_hooks|setuptools[\\/]build_meta|Getting requirements to build|Preparing metadata|Building (?:wheel|editable) for|running (?:build_ext|bdist_wheel|egg_info)|setup\.py (?:egg_info|bdist_wheel|develop)|Error building extension|, in _run_ninja_build/
const BUILD_SUMMARY =
  /\[end of output\]|originates from a subprocess|Failed building (?:wheel|editable)|metadata-generation-failed|Failed to build|ninja: build stopped|build backend returned/
const BUILD_ENDED = /\.\.\. done|status 'done'|Successfully (?:built|installed)|\[end of output\]/

const MARKERS: [Phase, RegExp][] = [
  [
    'installing',
    /\bpip\b.{0,10}install|^\s*Collecting |Requirement already|setup\.py|\[setup\]|satisfies the requirement|matching distribution|npm (?:err|install)|pip[\\/]_internal/i,
  ],
  [
    'generating',
    /, in _?(?:generate|forward|__call__|run|sample|decode|process|preprocess|export|infer|predict|extract)\w*\s*$|during generation|Sampling|Decoding/,
  ],
  [
    'loading',
    /, in (?:_?load\w*|from_pretrained|from_single_file|__init__|<module>)\s*$|loading extension|Expected 'ready'|\bLoading (?:the )?(?:model|pipeline|weights|checkpoint)/,
  ],
  ['generating', /\[Generation ERROR\]/],
]

/** What the program was doing at a line, by the nearest line that tells. */
export function phaseAt(lines: readonly string[], index: number): Phase | undefined {
  const above = linesAround(lines, index, REACH, 0).reverse()
  // A build runs a package's own setup script, whose frames would pass for loading.
  const lastOfBuild = above.find((line) => BUILDING.test(line) || BUILD_ENDED.test(line))
  if (lastOfBuild && !BUILD_ENDED.test(lastOfBuild)) return 'building'
  const below = linesAround(lines, index, 0, BUILD_SUMMARY_REACH)
  const nextOfBuild = below.find((line) => BUILD_SUMMARY.test(line) || BUILDING.test(line))
  if (nextOfBuild && BUILD_SUMMARY.test(nextOfBuild)) return 'building'
  for (const line of above) {
    const marker = MARKERS.find(([, pattern]) => pattern.test(line))
    if (marker) return marker[0]
  }
  return undefined
}
