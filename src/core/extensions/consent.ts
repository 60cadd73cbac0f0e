import type { Context, Warning } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { commandLine } from '../base/text/format.js'
import type { Destination } from './preflight.js'
import type { NewVersion } from './store/candidate.js'
import { describeSource } from './store/receipt.js'

/** The third-party code that an installation runs, in order, for a person to read. */
export function whatWillRun(
  { settings }: Context,
  { manifest }: NewVersion,
  { plan }: Destination,
): string[] {
  const setup = (plan?.programs ?? []).map(({ command, args }) =>
    commandLine([command, ...(command === plan?.python ? ['setup.py'] : args)], settings.platform),
  )
  return [
    ...setup,
    `${manifest.entry}, whenever Modly ${manifest.type === 'model' ? 'loads' : 'runs'} the extension`,
  ]
}

/** For a caller without --allow-third-party: asks at a terminal, and otherwise refuses. */
export async function askConsent(
  context: Context,
  version: NewVersion,
  destination: Destination,
  cautions: Warning[],
): Promise<void> {
  const { id, version: number } = version.manifest
  const { source, commit } = describeSource(version.source)
  const willRun = whatWillRun(context, version, destination)
  const question = [
    `${id} ${number ?? ''} is third-party code, and runs with your permissions.`,
    `  Source    ${source ?? ''}`,
    ...(commit ? [`  Commit    ${commit}`] : []),
    ...willRun.map((line) => `  Will run  ${line}`),
    ...cautions.map(({ message }) => message),
    'Install it?',
  ]
  if (await context.terminal?.confirm?.(question.join('\n'))) return
  throw new ModlyError(
    'THIRD_PARTY_CONSENT_REQUIRED',
    `Installing ${id} runs code from ${source ?? 'its author'} with your permissions.`,
    {
      details: { id, source, commit, willRun },
    },
  )
}
