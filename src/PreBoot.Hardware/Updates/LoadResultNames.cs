using System.Text.Json;

namespace PreBoot.Hardware;

internal static class LoadResultNames
{
    extension(LoadResult result)
    {
        /// <summary>The name in traces and the state tree, such as <c>bad-checksum</c>.</summary>
        public string Key => JsonNamingPolicy.KebabCaseLower.ConvertName(result.ToString());
    }
}
