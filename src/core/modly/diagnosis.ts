import type { Settings } from '../base/settings.js'
import { type Diagnosis, judgeLog, type ParsedLog, parseLog } from '../causes/causes.js'
import type { Facts } from '../causes/facts.js'
import { shellOf } from '../causes/shell.js'
import { findExtensionFacts } from './extension-facts.js'

const FIX_IS_ELSEWHERE = 'Modly is on another machine, so any change to its installation is made there.'

/** What a caller knows of where a failure comes from. */
export interface Origin {
  /** The model or process that ran, as `extension/node`. */
  nodeId?: string | undefined
  /** Whether that node is a model, which has weights and `modly model` commands. */
  isModel?: boolean | undefined
  extensionId?: string | undefined
  folder?: string | undefined
  /** That folder is the one that the user is writing the extension in. */
  isOwnFolder?: boolean
  repoId?: string | undefined
  phase?: Facts['phase']
  /** It ran on another machine, of which this one's folders say nothing. */
  isRemote?: boolean | undefined
}

async function extensionOf(settings: Settings, { name }: ParsedLog, origin: Origin): Promise<Facts> {
  const id = origin.extensionId ?? origin.nodeId?.split('/')[0]
  if (origin.isRemote) return { extension: id === undefined ? undefined : { id } }
  if (id === undefined) {
    const [named, folder] = [name('extension'), origin.folder ?? name('folder')]
    const found = await findExtensionFacts(settings, { id: named, folder })
    return origin.folder ? { extension: found } : { namedExtension: found }
  }
  // A backend that was started by hand may have its extensions elsewhere than the app's settings say.
  const logged = name('extension') === id ? name('folder') : undefined
  const found =
    (await findExtensionFacts(settings, { id, folder: origin.folder ?? logged })) ??
    (await findExtensionFacts(settings, { id }))
  if (found && origin.isOwnFolder) found.source = { folder: found.folder, isCopied: false }
  return { extension: found ?? { id } }
}

/** Diagnoses a log or an error's text, with each fix filled in from the origin, the log and this machine. */
export async function diagnoseText(
  settings: Settings,
  text: string,
  origin: Origin = {},
): Promise<Diagnosis> {
  const log = parseLog(text)
  const diagnosis = judgeLog(log, {
    ...(await extensionOf(settings, log, origin)),
    modelId: origin.isModel ? origin.nodeId : undefined,
    repoId: origin.repoId,
    phase: origin.phase,
    shell: shellOf(settings),
  })
  if (!origin.isRemote) return diagnosis
  const causes = diagnosis.causes.map((cause) => ({ ...cause, fix: `${cause.fix} ${FIX_IS_ELSEWHERE}` }))
  return { ...diagnosis, causes }
}
