import { printable } from '../../base/text/format.js'
import type { Clues } from '../clues.js'
import { deepestOwnFrame, wronglyReturnedType } from '../owner.js'
import { capitalized, command, sentences, theExtension, updateExtension } from './advice.js'
import type { CatalogEntry, Sign } from './entry.js'
import { followsFailedImport, isBuilding, WRONG_CALL } from './shapes.js'

/** Whether neither the named object nor the deepest frame is known to be another's. */
function mayBeOwnCode(clues: Clues): boolean {
  const isOwn = [clues.named, clues.raiser].every((owner) => !owner || owner.kind === 'extension')
  return isOwn && !isBuilding(clues)
}

const isOwnCode = (clues: Clues) => clues.raiser?.kind === 'extension' && mayBeOwnCode(clues)

function whereItFailed({ frames, extension }: Clues): string | undefined {
  const frame = deepestOwnFrame(frames)
  if (!frame) return undefined
  const { folder = '', source } = extension ?? {}
  // An edit belongs in the user's folder, and not in the installed copy.
  const file =
    source && frame.file.startsWith(folder) ? source.folder + frame.file.slice(folder.length) : frame.file
  return `It failed at ${printable(file)}, line ${frame.line}.`
}

/** `task` is what the extension's author has to do. */
function mendOrUpdate(clues: Clues, task: string): string {
  const source = clues.extension?.source
  if (source) {
    const modly = (...words: string[]) =>
      command(clues, 'modly', 'ext', ...words, source.folder, '--allow-third-party')
    return sentences(
      `${task}.`,
      `${modly('test')} runs it without Modly.`,
      source.isCopied &&
        `Then install it again. With ${modly('install', '--link')}, edits take effect at once.`,
    )
  }
  const id = clues.name('extension')
  const back = id ? `, or go back with ${command(clues, 'modly', 'ext', 'rollback', id)}` : ''
  return `${capitalized(updateExtension(clues))}${back}. If that does not help, send the traceback to the extension's author.`
}

export const WRONG_RETURN: CatalogEntry = {
  id: 'extension-wrong-return',
  title: 'The model returned something other than a Path',
  example: "AttributeError: 'str' object has no attribute 'relative_to'",
  explanation: (clues) =>
    `generate() of ${theExtension(clues)} returned ${wronglyReturnedType(clues.line) ?? 'something else'}, where Modly needs the Path of a file. Neither Modly nor a library is at fault.`,
  fix: (clues) =>
    mendOrUpdate(
      clues,
      'Have generate() save its result under self.outputs_dir, and return that pathlib.Path',
    ),
  signs: [
    {
      says: ['object has no attribute relative to'],
      when: ({ raiser }) => !raiser || raiser.kind === 'modly',
    },
  ],
}

export const RAISED_BY_OWN_CODE: Sign = {
  says: [],
  explanation: (clues) => `The error comes from the code of ${theExtension(clues)}.`,
}

export const CODE_BUG: CatalogEntry = {
  id: 'extension-code-bug',
  title: "A bug in the extension's code",
  example: "NameError: name 'device' is not defined",
  explanation: (clues) => `The code of ${theExtension(clues)} has a mistake. Nothing points at your machine.`,
  fix: (clues) => sentences(whereItFailed(clues), mendOrUpdate(clues, 'Mend the code')),
  isHarmlessAsWarning: true,
  signs: [
    // No input and no machine causes these, and a model's own code is often installed like a library.
    {
      says: [
        '(unboundlocalerror|nameerror|syntaxerror|indentationerror|taberror|referenceerror)',
        'most likely due to a circular import',
        'cannot access local variable',
        'referenced before assignment',
        'name * is not defined',
        'invalid syntax',
      ],
      unless: ['json'],
      when: (clues) =>
        !clues.named?.known && !clues.raiser?.known && !isBuilding(clues) && !followsFailedImport(clues),
    },
    {
      says: [
        'can t instantiate abstract class',
        'must export a function',
        'module extensions * has no attribute',
        'attempted relative import',
      ],
    },
    { says: ['cannot import name'], when: ({ named }) => named?.kind === 'extension' },
    // The code passed a path where an import name belongs.
    { says: ['no module named'], when: ({ line }) => /named '[A-Za-z]:\\/.test(line) },
    {
      says: [
        '(typeerror|attributeerror|keyerror|indexerror|zerodivisionerror|recursionerror)',
        'object (has no attribute|is not callable|is not subscriptable|is not iterable)',
        '(too many|not enough) values to unpack',
        ...WRONG_CALL,
      ],
      unless: ['fetch failed'],
      when: mayBeOwnCode,
      strength: 'likely',
    },
    {
      says: ['valueerror (invalid literal|could not convert string)'],
      when: isOwnCode,
      strength: 'likely',
    },
    {
      says: [
        'expected all tensors to be on the same device',
        'input type * and (weight|bias) type * should be the same',
      ],
      strength: 'likely',
    },
    { says: ['error loading extension', 'failed to load generator class'], strength: 'symptom' },
    // The code looks for a file of its own where it is not.
    {
      says: ['no such file or directory * (py|yaml|yml)'],
      unless: ['(models|huggingface|ckpts|checkpoints|open file)'],
      when: (clues) => /\.(?:py|ya?ml)'/.test(clues.line) && !isBuilding(clues),
      strength: 'likely',
    },
  ],
}
