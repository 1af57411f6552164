namespace PreBoot.Compatibility.Tests;

internal sealed class MicrocodeCtlTests : OnFakeHost
{
    private static readonly byte[] Synthetic = Samples.Intel(Samples.Skylake, 0x11);

    [Test]
    public void The_default_file_goes_to_the_default_device()
    {
        Files.Write("etc/microcode.dat", Synthetic.Unmarked().AsDat());
        string device = Files.Write("dev/cpu/microcode", "");

        ToolResult result = Run("-u", "-i");

        Assert.That(File.ReadAllBytes(device), Is.EqualTo(Synthetic.Unmarked()));
        Assert.That(result.Status, Is.Zero);
        Assert.That(result.Errors, Does.Contain("(length: 2048)").And.Contain("no buffers"));
    }

    [Test]
    public void Neither_a_synthetic_nor_a_damaged_patch_reaches_the_host([Values] bool isDamaged)
    {
        string device = Files.Write("dev/cpu/microcode", "");

        ToolResult result = Run("-f", Files.Write("a", isDamaged ? Synthetic.Unmarked().Damaged() : Synthetic));

        Assert.That((result.Status, new FileInfo(device).Length), Is.EqualTo((22, 0L)));
        Assert.That(result.Errors, Does.Contain(isDamaged ? "PB0103" : "PB1003"));
    }

    [Test]
    public void An_emulated_machine_is_updated_and_its_buffers_released()
    {
        ToolResult result = Run("--machine=m", "-if", Files.Write("a", Synthetic));

        Assert.That(result.Output, Does.Contain("went from 0x00000010 to 0x00000011"));
        Assert.That(result.Errors, Does.Contain("buffers released"));
    }

    [Test]
    public void The_status_is_the_error_number_however_quiet_the_run()
    {
        string file = Files.Write("a", Synthetic);

        Assert.That(Run().Status, Is.EqualTo(1));
        Assert.That(Run("-h").Status, Is.EqualTo(1));
        Assert.That(Run("--machine=m", "-f", file, "-d", "/dev/null").Status, Is.EqualTo(1));
        Assert.That(Outcome(Run("-qu")), Is.EqualTo((2, true)), "no /etc/microcode.dat");
        Assert.That(Outcome(Run("-Qf", file)), Is.EqualTo((2, false)), "no device");
        Assert.That(Outcome(Run("-qf", file, "-d", "/dev/full")), Is.EqualTo((28, true)));
        Assert.That(Outcome(Run("-qf", file, "-d", "/dev/null")), Is.EqualTo((0, false)));

        static (int Status, bool HasSpoken) Outcome(ToolResult result) =>
            (result.Status, (result.Output + result.Errors).Length > 0);
    }

    private ToolResult Run(params string[] arguments) => Invoke.MicrocodeCtl([Host.RootOption, .. arguments], Samples.MixedIntel);
}
