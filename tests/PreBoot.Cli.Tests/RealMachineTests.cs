using System.Runtime.Intrinsics.X86;
using System.Text.Json.Nodes;

namespace PreBoot.Cli.Tests;

/// <summary><c>machine import</c> and <c>machine capture</c>, on the host that runs the tests.</summary>
public sealed class RealMachineTests
{
    [Test]
    public void Three_views_of_this_host_boot_with_its_signature([Values("capture", "cpuinfo", "cpuid")] string view)
    {
        Assume.That(X86Base.IsSupported);
        ToolResult file = view switch
        {
            "capture" => Tool.PreBoot.Succeed("machine", "capture", "--cpuid"),
            "cpuinfo" => Tool.PreBoot.Succeed("machine", "import", "/proc/cpuinfo"),
            _ => (Tool.PreBoot with { Input = Tool.Require("cpuid", "cpuid").Succeed("-r", "-1").Bytes }).Succeed(
                "machine", "import", "-"),
        };

        JsonArray processors =
            (Tool.PreBoot with { Input = file.Bytes }).Run("boot", "-", "--json").Json["processors"]!.AsArray();

        int online = File.ReadLines("/proc/cpuinfo").Count(line => line.StartsWith("processor", StringComparison.Ordinal));
        Assert.That(processors, Has.Count.EqualTo(view == "cpuid" ? 1 : online));
        Assert.That((string?)processors[0]!["signature"], Is.EqualTo($"0x{X86Base.CpuId(1, 0).Eax:x8}"));
    }

    [Test]
    public void What_a_host_does_not_tell_is_said_in_the_file_and_on_standard_error()
    {
        using FakeHost host = new FakeHost().Add("GenuineIntel", (6, 0x5e, 3), 0xc2);

        ToolResult result = Tool.PreBoot.Succeed("machine", "capture", host.RootOption);

        Assert.That(result.Output, Does.Contain("# warning PB0360"));
        Assert.That(result.Errors, Does.StartWith("warning PB0360"));
    }
}
