import { statusCommand } from '../../cli/run-commands.js'

export default statusCommand('workflowRun')
