namespace PreBoot.Hardware;

internal static class LoadResultNames
{
    extension(LoadResult result)
    {
        /// <summary>The name in traces and the state tree.</summary>
        public string Key => result switch
        {
            LoadResult.Accepted => "accepted",
            LoadResult.NotAPatch => "not-a-patch",
            LoadResult.BadChecksum => "bad-checksum",
            LoadResult.WrongProcessor => "wrong-processor",
            LoadResult.Older => "older",
            LoadResult.AcrossSigningCutoff => "across-signing-cutoff",
            _ => "injected-fault",
        };
    }
}
