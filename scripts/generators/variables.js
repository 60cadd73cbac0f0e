import { page, table } from '../markdown.js'
import { CHILD_VARIABLES, VARIABLES } from '../variables.js'

const rows = (variables) => Object.entries(variables).map(([name, cells]) => [`\`${name}\``, cells].flat())

export default () => ({
  'docs/reference/variables.md': page(
    'Environment variables',
    'A blank value counts as unset. A switch is on at `1`, `true`, `yes` or `on`, in any case.',
    table(['Variable', 'Meaning', 'Default'], rows(VARIABLES)),
    '## Set by this tool',
    'These are for the processes that it starts. Do not set them yourself.',
    table(['Variable', 'Meaning'], rows(CHILD_VARIABLES)),
  ),
})
