import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { describeCause } from '../../dist/core/causes/causes.js'
import { page } from '../markdown.js'

const INTRODUCTION = `What \`modly diagnose\` can name, and how. [Troubleshooting](../troubleshooting.md) shows how to ask it.

## How a log is read

The last error that the program did not get past is given as \`failure\`. Where no cause is sure, none is named and this
is shown instead.

| Key of \`failure\` | Meaning |
| --- | --- |
| \`type\`, \`message\` | The exception. \`type\` is null where only a message was printed. |
| \`chain\` | The exceptions that led to it, the first of them first. |
| \`phase\` | \`installing\`, \`building\`, \`loading\`, \`generating\` or null. |
| \`owner\` | Whose object the message names, or else whose the deepest frame is: \`extension\`, \`library\`, \`compiled\`, \`modly\` or null. |
| \`library\`, \`file\` | That library's import name, and the deepest file. |

The same words can have several causes. "No module named" is \`build-failed\` inside pip's isolated build, \`venv-broken\`
for an extension without its venv, and \`missing-native-module\` for a compiled package. A missing attribute is
\`dependency-version-mismatch\` on a library's class, and \`extension-code-bug\` on the extension's own.

A specific error outranks a general one such as "Subprocess died". Among equals the latest failure comes first, and within
a chain the innermost error. An error does not count if the work then finished. A missing module or a dropped connection
does not count if the program merely went on, unless it was reported as a failed run or load.

## How a fix is filled in

The extension comes from the run, or else from the log. If it is on this machine, its folder gives the venv's Python, the
installed versions and its \`requirements.txt\`; no code of it is run. Otherwise the paths in the log are used. What is
not known is put in words, as in the fixes below, and never as a placeholder.

Commands are quoted for a POSIX shell. On Windows they are quoted for Git Bash if \`SHELL\` is set, for cmd if \`PROMPT\` is
set, and otherwise for PowerShell.

A fix installs only a package of the table in \`src/core/causes/packages/table.ts\`, the extension's \`requirements.txt\`,
or a folder of the extension. Any other name may be the model's own code, and on PyPI a stranger's.

## How often it is right

These are excerpts from public issue threads about the models that Modly wraps and related ones, model-labelled before
they were run. The figures are from before the rules were tuned on them, but the model that wrote the rules also picked and labelled them.

| Sample | Failures | Right cause first | A wrong one | None | Harmless logs | Of those, given a cause |
| --- | --- | --- | --- | --- | --- | --- |
| The models | 42 | 34 (81%) | 2 (5%) | 6 | 2 | 0 |
| Their libraries too | 24 | 18 (75%) | 0 | 6 | 5 | 0 |

For 3 and 4 of them the thread did not tell the cause, so naming none counted as right. Most misses were a library's
own words for a fault, and the rules have since been given 11 of the 14. Messages in other languages are mostly not recognised.`

function section(entry) {
  const { id, explanation, fix } = describeCause(entry, () => undefined)
  return [
    `### ${entry.title}`,
    `\`\`\`text\n${entry.example}\n\`\`\``,
    `\`${id}\`: ${explanation}`,
    `**Fix:** ${fix}`,
  ]
}

export default () => ({
  'docs/reference/causes.md': page(
    'Causes',
    INTRODUCTION,
    ...CATALOG.flatMap(({ title, entries }) => [`## ${title}`, ...entries.flatMap(section)]),
  ),
})
