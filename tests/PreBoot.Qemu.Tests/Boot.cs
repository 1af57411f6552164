using System.Text;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu.Tests;

/// <summary>One boot under the real QEMU, and the machine after it.</summary>
internal sealed record Boot(Machine Machine, QemuResult Result, string Serial)
{
    public const uint Skylake = 0x506e3;
    public const uint Milan = 0xa00f11;

    public IEnumerable<uint> Revisions => Machine.Processors.Select(cpu => cpu.Revision);

    public IEnumerable<int> Loaders => Machine.Loads.Select(load => load.Processor);

    public IEnumerable<string> Codes => Machine.Findings.Select(finding => finding.Code);

    /// <summary>Two cores of two threads at revision 0xc2, with platform id 1.</summary>
    public static Machine Intel() =>
        new(new MachineSpec("intel", Vendor.Intel, [new PackageSpec(Skylake, 0xc2, 2, 2) { PlatformId = 1 }]));

    public static Machine Amd(uint revision, uint signature = Milan) =>
        new(new MachineSpec("amd", Vendor.Amd, [new(signature, revision, 2, 2)]));

    public static Boot Of(Machine machine, byte[] kernel, QemuOptions? options = null) =>
        Of(machine, GuestReader.Read(kernel, "guest"), options);

    public static Boot Of(Machine machine, Guest guest, QemuOptions? options = null)
    {
        string qemu = Tool.Require("qemu-system-x86_64", "qemu-system-x86").Path;
        var run = new GuestRun(machine, guest, new GuestInputs(), (options ?? new()) with { Program = qemu });
        return new(machine, run.Run(), Encoding.UTF8.GetString(run.Serial.Span));
    }
}
