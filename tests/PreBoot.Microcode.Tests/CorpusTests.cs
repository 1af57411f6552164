namespace PreBoot.Microcode.Tests;

/// <summary>Many tests go through whatever a folder of the corpus holds, and would pass on half of it.</summary>
public class CorpusTests
{
    [TestCase("intel/20250812/intel-ucode", "*", 150)]
    [TestCase("intel/20251111/intel-ucode", "*", 151)]
    [TestCase("amd/linux-firmware", "*", 5)]
    [TestCase("amd/community", "*", 3)]
    [TestCase("amd/raw", "*", 6)]
    [TestCase("cpuid-dumps", "*", 7)]
    [TestCase("recorded", "ovmf-*.tsv", 2)]
    public void A_corpus_that_is_named_is_complete(string folder, string pattern, int files)
    {
        int found = Directory.GetFileSystemEntries(Corpus.PathOf(folder), pattern).Length;
        if (found < files)
        {
            throw Tool.Missing($"The corpus is incomplete: {folder}/{pattern} should be {files} files or more, and is {found}.");
        }
    }
}
