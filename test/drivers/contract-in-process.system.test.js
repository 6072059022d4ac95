const { describeContract } = require('./contract');
const { IN_PROCESS } = require('./media');

describeContract(IN_PROCESS);
