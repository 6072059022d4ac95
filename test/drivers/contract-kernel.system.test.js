const { describeContract } = require('./contract');
const { KERNEL } = require('./media');

describeContract(KERNEL);
