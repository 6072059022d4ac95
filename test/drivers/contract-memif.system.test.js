const { describeContract } = require('./contract');
const { MEMIF } = require('./media');

describeContract(MEMIF);
