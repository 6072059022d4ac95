require('./gro.test');
