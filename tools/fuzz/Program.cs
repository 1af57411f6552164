using System.Collections.Concurrent;
using System.Globalization;
using PreBoot.Fuzz;
using PreBoot.Microcode;

// Run by tools/fuzz.sh, which makes the seed files and caps the memory.
const long MaxAllocation = 128 << 20;
var patience = TimeSpan.FromSeconds(30);

if (args is not [string folder, string inputsText, string seedText, string keep])
{
    Console.Error.WriteLine("usage: PreBoot.Fuzz SEED-FOLDER INPUTS SEED FOLDER-FOR-FAILURES");
    return 2;
}

long inputs = long.Parse(inputsText, CultureInfo.InvariantCulture), total = 0;
ulong seed = ulong.Parse(seedText, CultureInfo.InvariantCulture);
var running = new ConcurrentDictionary<byte[], (Target Target, long Since)>();
var failures = new ConcurrentDictionary<string, bool>();
using var watchdog = new Timer(_ => FailIfHung(), null, patience, patience / 4);

foreach (Target target in Targets.All)
{
    byte[][] seeds = [.. Directory.GetFiles(Path.Combine(folder, target.Seeds)).Order().Select(File.ReadAllBytes)];
    long count = ((inputs * target.Weight) - 1) / Targets.All.Sum(each => each.Weight) + 1;
    Parallel.For(0, count, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, index =>
        Try(target, new Mutator((seed << 40) + (ulong)(total + index)).Mutate(seeds)));
    total += count;
    Console.WriteLine($"{target.Name,-24} {count,8} inputs from {seeds.Length,2} seed files");
}

Console.WriteLine($"{total} inputs, {failures.Count} kinds of failure");
return failures.IsEmpty ? 0 : 1;

void Try(Target target, byte[] input)
{
    long allocated = GC.GetAllocatedBytesForCurrentThread();
    running[input] = (target, Environment.TickCount64);
    try
    {
        target.Run(input, Path.Combine(folder, $"scratch-{Environment.CurrentManagedThreadId}"));
    }
    catch (PreBootException)
    {
        // A refusal with a finding is a right answer.
    }
    catch (Exception exception)
    {
        Fail(target, input, $"{exception.GetType().Name} in {exception.StackTrace?.Split('\n')[0].Trim()}", exception.ToString());
    }
    finally
    {
        running.TryRemove(input, out _);
        if (GC.GetAllocatedBytesForCurrentThread() - allocated is > MaxAllocation and long bytes)
        {
            Fail(target, input, "allocation", $"{ByteSize.Format(bytes)} allocated for {ByteSize.Format(input.Length)} of input");
        }
    }
}

void FailIfHung()
{
    foreach ((byte[] input, (Target target, long since)) in running)
    {
        if (Environment.TickCount64 - since > patience.TotalMilliseconds)
        {
            Fail(target, input, "hang", $"no result after {patience.TotalSeconds} s");
            Environment.Exit(1);
        }
    }
}

void Fail(Target target, byte[] input, string kind, string detail)
{
    if (failures.TryAdd($"{target.Name}: {kind}", true))
    {
        string path = Path.Combine(
            Directory.CreateDirectory(keep).FullName,
            Convert.ToHexStringLower(System.Security.Cryptography.SHA256.HashData(input))[..12]);
        File.WriteAllBytes(path, input);
        Console.Error.WriteLine($"FAILED {target.Name} on {path}\n{detail}");
    }
}
