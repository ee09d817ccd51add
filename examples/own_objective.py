"""Your own objective: the cost of electricity, when its price changes during the day."""

import jax.numpy as jnp

import jaxsched as js

# Ticks are minutes from 6:00. Power is dear from 8:00 to 11:00.
shop = js.random_shop(8, 5, steps=4, options=(2, 3), seed=0)
KILOWATTS = jnp.array([4.0, 7.5, 11.0, 15.0, 22.0])
USUAL_PRICE, SURCHARGE = 0.18, 0.25
PEAK = 120, 300


def electricity(plans):
    """Maps P plans, [P, N] each, to what each costs."""
    minutes = plans.end - plans.start
    peak_minutes = plans.end.clip(*PEAK) - plans.start.clip(*PEAK)
    per_kilowatt = (USUAL_PRICE * minutes + SURCHARGE * peak_minutes) / 60
    return (KILOWATTS[plans.machine] * per_kilowatt).sum(axis=1)


energy = js.Objective("energy", electricity)

fastest = js.solve(shop, generations=20)
usual = js.evaluate(shop, js.encode(shop, fastest.schedule), "semi_active", objectives=energy)
print(f"The fastest plan takes {fastest.schedule.makespan} minutes and costs {usual.energy[0]:.2f}")

# A minute is worth 0.10 here.
weighed = js.solve(shop, objectives={energy: 1, "makespan": 0.1}, generations=40)
print(weighed)

front = js.solve(shop, objectives=["makespan", energy], generations=40)
print("makespan, energy")
for makespan, cost in front.points[:: len(front.points) // 8 + 1]:
    print(f"{makespan:.0f}, {cost:.2f}")
