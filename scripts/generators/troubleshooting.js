import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { describeCause } from '../../dist/core/causes/causes.js'
import { page } from '../markdown.js'

const INTRODUCTION = `Give \`modly diagnose\` a failed run or any log, and it names the cause and the fix, with the extension, module or
repository from the log filled in. \`modly doctor\` checks the installation itself: see [backend.md](backend.md).

\`\`\`sh
modly diagnose --run <run id>
modly diagnose --file ~/.config/Modly/logs/runtime.log
modly backend logs | modly diagnose
\`\`\`

The app keeps its logs in \`logs/\` under \`%APPDATA%\\Modly\` (Windows), \`~/Library/Application Support/Modly\` (macOS) or
\`~/.config/Modly\` (Linux). A failed run or setup carries its likeliest cause as \`diagnosis\`, and agents get the same
from the tool \`modly.diagnostic.guidance\`.

A specific error outranks a general one such as "Subprocess died". Among equals the latest failure comes first, and within
a chained traceback the innermost error. Warnings that a program got past do not count. Causes are recognised by English
phrases, so an unfamiliar or translated message gives none. The fixes for GPUs, Windows and macOS were not tried on such machines.

Expect about two unfamiliar failures in three to be recognised. Of 31 failure logs from public issue threads, model-labelled
before the catalog had seen them, 21 got the right cause first, 1 a wrong one and 9 none. Of 4 harmless logs, 1 got a cause.
Those wordings are now in the catalog.`

function section(entry) {
  const { id, explanation, fix } = describeCause(entry, () => undefined)
  // Outside code, Markdown would take a placeholder for an HTML tag.
  const escaped = fix.replace(/`[^`]*`|</g, (match) => (match === '<' ? '\\<' : match))
  return [
    `### ${entry.title}`,
    `\`\`\`text\n${entry.example}\n\`\`\``,
    `\`${id}\`: ${explanation}`,
    `**Fix:** ${escaped}`,
  ]
}

export default () => ({
  'docs/troubleshooting.md': page(
    'Troubleshooting',
    INTRODUCTION,
    ...CATALOG.flatMap(({ title, entries }) => [`## ${title}`, ...entries.flatMap(section)]),
  ),
})
