using BenchmarkDotNet.Running;
using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Simulation;
using PreBoot.X86;

// Seeds decide everything, so the native executable executes exactly as many instructions as are counted here.
if (args is ["count-instructions", string machine, string runs, .. string[] modules])
{
    var plan = new BootPlan(modules.Select(PeiBinary.Load).Aggregate(new Boot(machine), (boot, module) => boot.With(module)));
    Console.WriteLine(Enumerable.Range(0, int.Parse(runs, provider: null))
        .Sum(seed => Interpreter.Of(plan.Run(new Schedule((ulong)seed)).Machine).Instructions));
    return;
}

BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(args);
