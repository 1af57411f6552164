namespace PreBoot.Compatibility.Tests;

/// <summary>Gives each test a root path with two Skylake processors, of platform id 1 and at revision 0x10.</summary>
internal abstract class OnFakeHost
{
    protected FakeHost Host { get; private set; } = null!;

    protected TempFolder Files => Host.Files;

    [SetUp]
    public void CreateHost() => Host = new FakeHost()
        .Add("GenuineIntel", (6, 0x55, 4), 0x10, platformId: 1)
        .Add("GenuineIntel", (6, 0x55, 4), 0x10, platformId: 1);

    [TearDown]
    public void DeleteHost() => Host.Dispose();
}
