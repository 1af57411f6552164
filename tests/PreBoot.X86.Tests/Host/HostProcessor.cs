using System.Runtime.InteropServices;
using Iced.Intel;

namespace PreBoot.X86.Tests;

/// <summary>This computer's own processor, as an oracle.</summary>
internal sealed class HostProcessor : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly string program;

    public HostProcessor()
    {
        if (!OperatingSystem.IsLinux() || RuntimeInformation.OSArchitecture != Architecture.X64)
        {
            throw new IgnoreException("Needs Linux on an x86-64 processor.");
        }

        program = folder.PathOf("single-step");
        Tool.Require("clang", "clang").Succeed(
            "-O1", "-static", "-nostdlib", "-fno-stack-protector", "-mgeneral-regs-only", "-o", program,
            Repository.PathOf("tests/PreBoot.X86.Tests/Host/single-step.c"));

        Trial nop = new TrialGenerator(Code.Nopd.ToOpCode(), bitness: 32).Next()!;
        Has32BitMode = Step([nop.Before])[0].Trap == Snapshot.Completed;
    }

    /// <summary>False where the kernel or the hypervisor gives programs no LDT.</summary>
    public bool Has32BitMode { get; }

    public List<Snapshot> Step(IReadOnlyList<Snapshot> snapshots)
    {
        byte[] input = new byte[snapshots.Count * Snapshot.Size];
        for (int index = 0; index < snapshots.Count; index++)
        {
            snapshots[index].Bytes.CopyTo(input, index * Snapshot.Size);
        }

        byte[] output = (new Tool(program) { Input = input }).Run().Bytes;
        Assert.That(output, Has.Length.EqualTo(input.Length), "single-step ended early.");
        return [.. snapshots.Select((_, index) => new Snapshot(output[(index * Snapshot.Size)..((index + 1) * Snapshot.Size)]))];
    }

    public void Dispose() => folder.Dispose();
}
