using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class RunawayExplorationTests
{
    [TestCase("PB0628", 8)]
    [TestCase("PB0627", 40)]
    public void Only_code_that_runs_away_ends_an_exploration_early(string code, int runs)
    {
        Boot boot = new Boot("desktop").With((pei, _) =>
        {
            pei.Cpu.Machine.Report(new Finding(code, Severity.Error, "it went wrong", "So the test says.", "None."));
            return ValueTask.CompletedTask;
        });

        Exploration exploration = boot.Explore(40);

        Assert.That((exploration.Runs, exploration.Failures.Single().Runs), Is.EqualTo((runs, runs)));
    }
}
