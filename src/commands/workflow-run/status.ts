import { statusCommand } from '../../cli/runs/commands.js'

export default statusCommand('workflowRun')
