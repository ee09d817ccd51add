from jaxsched_kernels.population import *
from jaxsched_instances.instance import Instance
