import { textOf } from '../extensions/manifest.js'
import { BUCKETS } from './buckets.js'
import { isScriptProcess, nodesOf } from './extension.js'
import { type Facts, factsOf, listed, type Subject } from './facts.js'

interface Draft {
  id: string
  title: string
  reason: string
  /** How to tell that the step is done. */
  check: string
  files: string[]
}

function buildStep({ extension, bucket }: Subject, facts: Facts): Omit<Draft, 'id'> {
  const { nodes, className, entry, setupFiles, install } = facts
  const files = [entry, ...setupFiles]
  if (bucket === 'process-extension') {
    return {
      title: `Write ${entry} for ${nodes}, and document where it fits in a workflow`,
      reason: isScriptProcess(extension)
        ? 'The desktop app calls module.exports with (input, params, context), and expects a filePath or text back.'
        : 'The desktop app writes one JSON line to its stdin, and reads progress, log, done and error lines from its stdout.',
      check: `After ${install}, \`modly capabilities\` lists ${nodes} among the processes.`,
      files,
    }
  }
  const check = `After ${install}, \`modly model list\` shows ${nodes} and \`modly ext errors\` names none of them.`
  if (bucket === 'model-managed-setup') {
    return {
      title: `Write and document the setup.py that prepares ${className} in ${entry}`,
      reason:
        'The desktop app runs setup.py with one JSON argument (python_exe, ext_dir, gpu_sm, cuda_version). It must make ext_dir/venv and exit 0.',
      check,
      files: [entry, 'setup.py'],
    }
  }
  const python =
    setupFiles.length > 0 ? 'the venv that setup.py makes' : "Modly's own Python, which has no torch"
  return {
    title: `Write load() and generate() of ${className} in ${entry} for ${nodes}`,
    reason: `Modly's backend runs the class in ${python}. generate() saves its result in self.outputs_dir and returns that Path.`,
    check,
    files,
  }
}

function handOffStep(
  { extension, bucket, findings }: Subject,
  { id, nodes, entry, setupFiles, run }: Facts,
): Omit<Draft, 'id'> {
  const weights = nodesOf(extension).flatMap(({ value }) => textOf(value.hf_repo) ?? [])
  const needs = [
    setupFiles.length > 0
      ? `Installing runs ${isScriptProcess(extension) ? '`npm install`' : 'setup.py'}.`
      : 'Installing runs no setup.',
    weights.length > 0 && `Weights come from ${listed(weights)}.`,
    typeof extension.manifest.vram_gb === 'number' &&
      `It asks for ${extension.manifest.vram_gb} GB of video memory.`,
    findings.some(({ rule }) => rule.startsWith('arm64-')) && 'Linux ARM64 is at risk.',
  ]
  return {
    title:
      bucket === 'process-extension'
        ? `Tell users how to install ${id} and wire ${nodes} into a workflow`
        : `Tell users what ${id} installs, downloads and needs`,
    reason: needs.filter(Boolean).join(' '),
    check: `On a clean machine, \`modly ext install <owner/name> --allow-third-party\` and then ${run} succeed.`,
    files: ['README.md', entry, ...setupFiles],
  }
}

const PAPERWORK = [
  {
    id: 'write-readme',
    isIt: /^readme(\.\w+)?$/i,
    title: 'Write a README',
    reason: 'There is none, and it is all that users see before they let your code run.',
    check: 'It says what the extension does, how to install it, and what hardware it needs.',
    files: ['README.md'],
  },
  {
    id: 'add-licence',
    isIt: /^(licen[cs]e|copying|unlicense)/i,
    title: 'Add a licence',
    reason: 'There is none, so nobody else may change or pass on the code.',
    check: 'It covers your code, and names the terms of the weights and of any code that you copied.',
    files: ['LICENSE'],
  },
]

function paperworkSteps({ extension: { names } }: Subject): Draft[] {
  return PAPERWORK.flatMap(({ isIt, ...step }) => (names.some((name) => isIt.test(name)) ? [] : step))
}

function numbered({ bucket }: Subject, bucketStep: string, drafts: Draft[]) {
  return drafts.map(({ id, title, ...rest }, index) => ({
    order: index + 1,
    id,
    title,
    owner: id === bucketStep ? BUCKETS[bucket].owner : 'local',
    executable: false as const,
    ...rest,
  }))
}

function manifestStep({ faults, planner }: Facts, id: string, title: string): Draft {
  return {
    id,
    title,
    reason: faults,
    check: `${planner('audit', '--exit-status')} exits 0.`,
    files: ['manifest.json'],
  }
}

export function planScaffold(subject: Subject) {
  const facts = factsOf(subject)
  const { id, nodes, params, entry, test, run } = facts
  const { scaffoldStep } = BUCKETS[subject.bucket]
  return {
    kind: 'non-executable-implementation-plan',
    executable: false as const,
    summary: `What to write for ${id}, a ${subject.bucket} with ${nodes}. Nothing was written or run.`,
    steps: numbered(subject, scaffoldStep, [
      manifestStep(facts, 'validate-manifest-contract', `Make manifest.json of ${id} one that Modly accepts`),
      { id: scaffoldStep, ...buildStep(subject, facts) },
      {
        id: 'record-local-test-seams',
        title: `Test ${entry} without Modly, then once through it`,
        reason: `A caller may leave out any param, so give each a default in the code too. Params: ${params}.`,
        check: `${test} passes, and ${run} gives a result.`,
        files: [entry],
      },
    ]),
  }
}

export function planRelease(subject: Subject) {
  const facts = factsOf(subject)
  const { id, nodes, params, version } = facts
  const { releaseStep } = BUCKETS[subject.bucket]
  return {
    kind: 'ordered-release-checklist',
    executable: false as const,
    summary: `What to do before releasing ${id} ${version}, a ${subject.bucket}. Nothing was published.`,
    checklist: numbered(subject, releaseStep, [
      manifestStep(
        facts,
        'freeze-manifest-contract',
        `Freeze the ids that saved workflows and weights folders depend on: ${nodes}`,
      ),
      {
        id: 'prepare-release-notes',
        title: `Write the notes for ${id} ${version}`,
        reason: `Modly installs the head of the default branch, so a push is a release. Params: ${params}.`,
        check:
          'The notes name every node and param that was added, renamed or removed, and "version" has gone up.',
        files: ['manifest.json', 'README.md'],
      },
      { id: releaseStep, ...handOffStep(subject, facts) },
      ...paperworkSteps(subject),
    ]),
  }
}

export type PlanStep = ReturnType<typeof numbered>[number]
