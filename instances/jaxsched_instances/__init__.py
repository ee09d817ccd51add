"""Shops and schedules as plain data: validation, readers, generators and bounds. No JAX."""

from jaxsched_instances.released import keep_released_modules

keep_released_modules(
    __name__,
    {
        "instance": "model.instance",
        "constraints": "model.constraints",
        "schedule": "model.schedule",
    },
)
