"""A plan for durations that vary by 30%, against the best plan for the nominal ones."""

import jax

import jaxsched as js

# Hundredths, so that whole ticks do not distort the law.
shop = js.random_shop(10, 10, seed=0).with_decimals(2)
search_key, trial_key = jax.random.split(jax.random.key(0))

nominal = js.solve(shop, generations=100)
scenarios = js.sample_durations(search_key, shop, 256, spread=0.3)
mean_makespan = js.OverScenarios("makespan", scenarios)
robust = js.solve(shop, objectives=mean_makespan, initial=nominal.population, generations=100)

# A plan is judged on scenarios that its search has not seen.
fresh = js.sample_durations(trial_key, shop, 10_000, spread=0.3)
means = {}
for name, result in {"nominal": nominal, "robust": robust}.items():
    means[name] = js.simulate(shop, result.schedule, fresh).makespan.mean() / 100
    print(f"{name}: {result.schedule.makespan / 100:.0f} as planned, {means[name]:.1f} on average")
