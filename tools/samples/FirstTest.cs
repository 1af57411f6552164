using NUnit.Framework;
using PreBoot.Simulation;

namespace MyFirmware;

public class FirstTest
{
    [Test]
    public void Every_AP_runs_the_revision_of_the_BSP()
    {
        Boot boot = new Boot("hybrid-laptop").With(async (pei, mp) =>
        {
            uint expected = await pei.Cpu.ReadRevisionAsync();
            await mp.StartupAllApsAsync(async ap => Assert.That(await ap.ReadRevisionAsync(), Is.EqualTo(expected)));
        });

        Exploration result = boot.Explore(runs: 1000);

        Assert.That(result.Ok, result.ToString());
    }
}
