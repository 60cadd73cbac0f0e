import type { Clues } from '../clues.js'
import { capitalized, command, theExtension, updateExtension } from './advice.js'
import type { CatalogEntry } from './entry.js'
import { followsFailedImport, isBuilding, WRONG_CALL } from './shapes.js'

/** Whether neither the named object nor the deepest frame is known to be another's. */
function mayBeOwnCode(clues: Clues): boolean {
  const isOwn = [clues.named, clues.raiser].every((owner) => !owner || owner.kind === 'extension')
  return isOwn && !isBuilding(clues)
}

const isOwnCode = (clues: Clues) => clues.raiser?.kind === 'extension' && mayBeOwnCode(clues)

function updateOrGoBack(clues: Clues): string {
  const id = clues.name('extension')
  const back = id ? `, or go back with ${command(clues, 'modly', 'ext', 'rollback', id)}` : ''
  return `${capitalized(updateExtension(clues))}${back}. If that does not help, send the traceback to the extension's author.`
}

export const CODE_CAUSES: CatalogEntry[] = [
  {
    id: 'extension-code-bug',
    title: "A bug in the extension's code",
    example: "NameError: name 'device' is not defined",
    explanation: (clues) =>
      `The code of ${theExtension(clues)} has a mistake. Nothing points at your machine.`,
    fix: updateOrGoBack,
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
  },
]
