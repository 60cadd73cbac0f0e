import { RULES } from '../../dist/core/ext-dev/rules.js'
import { page, table } from '../markdown.js'

const SECTIONS = {
  error: [
    'Errors',
    'Modly 0.4.1 would refuse the extension or fail to load it. `--exit-status` makes these exit 1.',
  ],
  warning: [
    'Warnings',
    'Modly accepts these, or the fault is inferred from reading code and may not be real.',
  ],
  info: ['Notes', 'These have the severity `info`, and need no action.'],
}

const withSlots = (text) => text.replaceAll('__init__', '`__init__`').replace(/\{(\w+)\}/g, '*$1*')

export default () => ({
  'docs/reference/audit-rules.md': page(
    'Audit rules',
    'Every `modly ext-dev` command applies these rules, and reports each at most 25 times. A word in italics is filled in from the extension. [Writing extensions](../writing-extensions.md) says what the audit cannot see.',
    ...Object.entries(SECTIONS).flatMap(([level, [title, meaning]]) => [
      `## ${title}`,
      meaning,
      table(
        ['Rule', 'Message', 'Fix'],
        Object.entries(RULES)
          .filter(([, { severity }]) => severity === level)
          .map(([id, { message, fix }]) => [`\`${id}\``, withSlots(message), withSlots(fix)]),
      ),
    ]),
  ),
})
