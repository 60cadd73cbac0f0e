import { waitCommand } from '../../cli/run-commands.js'

export default waitCommand('workflowRun')
