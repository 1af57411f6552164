using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>Initrds with GPU firmware unpack to more than 1 GiB, and build machines cap memory.</summary>
public class LargeInputTests
{
    private static readonly byte[] Early = EarlyArchive.Build([new SyntheticPatch(0x506e3, 0xf0).ToIntel()]);

    [TestCase("verify initrd")]
    [TestCase("verify - <initrd")]
    [TestCase("verify <(cat initrd)")]
    [TestCase("boot desktop --initrd initrd --strict")]
    [TestCase("export early --format cpio --initrd <(cat initrd) -o out --strict")]
    public void A_large_initrd_is_streamed(string command)
    {
        ToolResult result = RunCapped(command, Frames("usr/lib/modules/m.ko", new byte[1 << 20], count: 1100));

        Assert.That(result.Status, Is.Zero, result.Errors);
    }

    [Test]
    public void Running_out_of_memory_bit_by_bit_is_a_message()
    {
        byte[] patch = new SyntheticPatch(0x506e3, 0xf0) { Size = 64 << 10 }.ToIntel().Bytes.ToArray();

        ToolResult result = RunCapped("list initrd", Frames("intel-ucode/06-5e-03", patch, count: 10_000));

        Assert.That(result.Status, Is.EqualTo(2));
        Assert.That(result.Errors, Does.Contain("not enough memory"));
    }

    [Test]
    public void No_room_for_another_thread_is_no_signal([Range(80, 128, 16)] int mebibytes)
    {
        const int RuntimeCannotStart = 255;
        if (!Tool.IsPreBootNative)
        {
            Assert.Ignore("Needs the native executable: the JIT does not start within so little address space.");
        }

        ToolResult result = Tool.Require("bash", "bash")
            .Run("-c", $"ulimit -v {mebibytes << 10}; exec \"$0\" explore desktop --runs 20", Tool.PreBoot.Path);

        Assert.That(result.Status, Is.AnyOf(0, 2, RuntimeCannotStart), result.Errors);
    }

    /// <summary>The same compressed archive again and again.</summary>
    private static byte[] Frames(string name, byte[] content, int count)
    {
        using var archive = new MemoryStream();
        var writer = new CpioWriter(archive);
        writer.AddFile(name, content);
        writer.Finish();
        byte[] frame = (Tool.Require("zstd", "zstd") with { Input = archive.ToArray() }).Succeed("-1", "-c").Bytes;
        return [.. Enumerable.Repeat(frame, count).SelectMany(bytes => bytes)];
    }

    // Only the native executable starts within 512 MiB of address space. Under the JIT, the heap is capped instead.
    private static ToolResult RunCapped(string command, byte[] main)
    {
        using var folder = new TempFolder();
        folder.Write("early", Early);
        folder.Write("initrd", [.. Early, .. main]);
        string cap = Tool.IsPreBootNative ? "ulimit -v 524288" : "export DOTNET_GCHeapHardLimit=0x8000000";
        return (Tool.Require("bash", "bash") with { WorkingDirectory = folder.Root })
            .Run("-c", $"{cap}; exec \"$0\" {command}", Tool.PreBoot.Path);
    }
}
